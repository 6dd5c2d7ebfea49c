syncpt_public_headers()
syncpt_sources(syncpt_objects .)
syncpt_tests(HELPERS_FROM rrs)
