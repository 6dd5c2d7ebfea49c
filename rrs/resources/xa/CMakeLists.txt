syncpt_database_module(xa)
