"""From an engine's counts to the columns of epochs, and on to summaries with intervals."""
