"""The STAR*D download from the NIMH Data Archive, as a source of tables."""
