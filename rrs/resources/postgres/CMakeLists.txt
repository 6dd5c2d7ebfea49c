syncpt_database_module(postgres PACKAGE libpq)
