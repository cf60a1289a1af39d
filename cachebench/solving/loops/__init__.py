"""The loops that show a policy an instance, and give the plan that it made."""
