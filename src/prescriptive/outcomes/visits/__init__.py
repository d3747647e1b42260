"""An amount that is measured at several visits, some of which patients miss."""
