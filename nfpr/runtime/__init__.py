"""What a long job needs of the machine: memory, threads, progress and tasks."""
