# Puts the script and style of report pages into the library.
