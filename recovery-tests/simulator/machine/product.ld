/* Gathers the product's variables, so that fibers.c can give each process and thread its own. */
SECTIONS
{
  .data.rel.ro : { *(.data.rel.ro .data.rel.ro.*) }
  /* Coverage counts are for all processes together. */
  .data : { *(.data*.__gcov* .bss.__gcov*) }
  .data.product : ALIGN(64)
  {
    product_variables = .;
    *(.data .data.* .bss .bss.* COMMON)
    . = ALIGN(64);
    product_variables_end = .;
  }
  .tbss : { *(.tbss.first) *(.tbss) *(.tbss.last) }
}
