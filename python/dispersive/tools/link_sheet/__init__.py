"""What the `link` command shows of a link, draws, and writes out."""
