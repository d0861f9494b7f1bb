"""What runs for each method. A method's options import its solver when it is first needed."""
