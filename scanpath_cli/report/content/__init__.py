"""What each report says, as blocks made from its document. Each section and table is described here once."""
