"""The ways of unmixing, behind one interface (`base`) and one runner (`runner`)."""
