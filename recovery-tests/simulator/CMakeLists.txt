# It runs on one thread, which leaves ThreadSanitizer nothing to see, and changes stacks behind its back.
if(NOT SYNCPT_SANITIZE MATCHES thread)
  file(GLOB sources CONFIGURE_DEPENDS *.c)
  syncpt_simulated_program(simulator ${sources})
  syncpt_tests()
endif()
