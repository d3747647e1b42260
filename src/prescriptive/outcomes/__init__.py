"""One object for each kind of outcome. Other code asks it, and never which kind it is."""
