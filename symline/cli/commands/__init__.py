"""One module for each family of commands. They import nothing heavy until they run."""
