"""The imperative half of the language: values, scopes, expressions and statements."""
