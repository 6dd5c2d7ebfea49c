add_executable(syncpt_cli)
syncpt_sources(syncpt_cli .)
add_executable(syncpt::cli ALIAS syncpt_cli)
set_target_properties(syncpt_cli PROPERTIES OUTPUT_NAME syncpt EXPORT_NAME cli)
target_link_libraries(syncpt_cli PRIVATE syncpt_internals)
include(template.cmake)
syncpt_tests()

# A resolver loads its database's module from the folder of libraries.
set_target_properties(syncpt_cli PROPERTIES BUILD_RPATH $ORIGIN/../lib INSTALL_RPATH $ORIGIN/${SYNCPT_BIN_TO_LIB})
# Unlike a RUNPATH, an RPATH holds even when a sanitizer or a preloaded library wraps dlopen().
target_link_options(syncpt_cli PRIVATE LINKER:--disable-new-dtags)
