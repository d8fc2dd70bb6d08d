"""The neural policies. Only this package imports torch."""
