/* A bundle. */
#include "archivist/bag/audit/audit.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct path path = put_file("item-0001.zip", input);

    bag_audit(&(struct bag_audit_options){ .path = path.text, .jobs = 1 }, REPORTER,
              &(struct bag_audit_result){ 0 }, err);
}
