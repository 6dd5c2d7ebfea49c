/* Gathers the product's variables, so that fibers.c can give each process and thread its own. */
SECTIONS
{
  .data.rel.ro : { *(.data.rel.ro .data.rel.ro.*) }
  /* With -fdata-sections, the sanitizers' tables can be left out, which makes a swap much quicker. */
  .data : { *(.data*..L* .data.__unnamed_*) }
  .data.product : ALIGN(64)
  {
    product_variables = .;
    *(.data .data.* .bss .bss.* COMMON)
    . = ALIGN(64);
    product_variables_end = .;
  }
  .tbss : { *(.tbss.first) *(EXCLUDE_FILE(*bounds.c.o) .tbss*) *(.tbss.last) }
}
