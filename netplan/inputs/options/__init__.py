"""The options that come with a file's name, and the messages about them."""
