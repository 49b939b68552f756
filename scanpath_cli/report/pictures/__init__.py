"""Pictures as plain shapes. No plotting library draws them, so no setting of one can change them."""
