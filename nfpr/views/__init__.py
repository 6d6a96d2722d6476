"""Pictures: matplotlib plots and PyVista scenes."""
