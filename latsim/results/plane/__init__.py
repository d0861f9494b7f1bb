"""What is known of the open plane once it is solved."""
