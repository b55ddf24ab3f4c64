from gaia_asf_dashboard.cli import run

run()
