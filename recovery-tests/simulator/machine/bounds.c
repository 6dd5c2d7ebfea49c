/* product.ld puts these around the product's thread-local variables. It cannot define them itself,
 * because a linker script's symbols are never thread-local. */
_Thread_local char product_thread_variables[1] __attribute__((section(".tbss.first")));
_Thread_local char product_thread_variables_end[1] __attribute__((section(".tbss.last")));
