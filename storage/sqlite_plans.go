package storage

/*
typedef struct sqlite3 sqlite3;
int sqlite3_auto_extension(void (*)(void));
int sqlite3_db_config(sqlite3 *, int, ...);

enum { SQLITE_DBCONFIG_ENABLE_QPSG = 1007 };

static int keep_plans(sqlite3 *db, char **error, const void *api) {
	return sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_QPSG, 1, (int *)0);
}

static int keep_plans_of_new_connections(void) {
	return sqlite3_auto_extension((void (*)(void))keep_plans);
}
*/
import "C"

// SQLite compiles a prepared statement again at each use if a bound value might change its plan, as in
// any join or LIMIT ?. Its query planner stability guarantee stops that. The driver has no option for it.
func init() {
	if C.keep_plans_of_new_connections() != 0 {
		panic("SQLite could not be set up")
	}
}
