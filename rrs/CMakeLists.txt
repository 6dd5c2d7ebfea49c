syncpt_public_headers()
syncpt_constants(rrs)
syncpt_sources(syncpt_objects .)
syncpt_sources(syncpt_internals node)
syncpt_tests()

add_subdirectory(resources/store)
