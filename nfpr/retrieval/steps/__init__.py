"""The code of the stages that ``stages.py`` runs. Each takes a state and returns one."""
