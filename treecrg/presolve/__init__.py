"""From the user's model to the one that the methods see, and back."""
