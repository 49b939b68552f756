"""What an order does to dose and time (Pardo et al. 2009, section III.C, doi:10.1118/1.3121506)."""
