syncpt_sources(syncpt_internals .)
syncpt_tests()
