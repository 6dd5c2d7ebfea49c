syncpt_public_headers()
add_subdirectory(scheduling) # first, since ATBPBCOB has some of its constants
syncpt_constants(appc)
syncpt_sources(syncpt_objects .)
syncpt_sources(syncpt_objects trace)
syncpt_sources(syncpt_internals node)
syncpt_sources(syncpt_internals trace/node)

include(LongInt.cmake)
write_long_wrappers(${SYNCPT_GENERATED}/long_wrappers.c)
target_sources(syncpt_objects PRIVATE ${SYNCPT_GENERATED}/long_wrappers.c)

# It builds programs against the library, without a sanitizer's run-time.
syncpt_tests(PLAIN_ONLY ported_test)
