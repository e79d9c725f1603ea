"""What users see beside the dialogs: styles, reports and the menu."""
