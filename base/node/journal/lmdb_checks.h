/* Finds damage in the parts of an LMDB file that no record's checksum covers. */
#pragma once

#include <lmdb.h>

/* Comes before LMDB opens the file, which must be allocated as far as its map reaches. */
int lmdb_check_headers(int file, size_t file_size);

/* `records` must be the file's only table. */
int lmdb_check_free_pages(MDB_env *env, MDB_dbi records);

/* The status for one of LMDB's errors while reading. */
int lmdb_fail_reading(int error);
