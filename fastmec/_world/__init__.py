"""What all policies of a run share: tasks, users, requests and fading."""
