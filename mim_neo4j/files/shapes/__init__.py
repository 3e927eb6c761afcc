"""What a table means. `decision.py` names the candidate readings, weighs them and picks one."""
