"""Results as short tables in HTML, which a notebook asks for by `_repr_html_`."""
