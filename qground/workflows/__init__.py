"""What a user can run. Each workflow has its own type of result."""
