def pytest_configure(config):
    """This suite runs on every engine, unless --mersar-engine chooses."""
    config.option.mersar_engine = config.option.mersar_engine or ["all"]
