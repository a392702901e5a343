"""OWL's functional syntax and OWL/XML, which both write down its structural specification."""
