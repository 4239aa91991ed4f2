/* The program. All that it does is in cli, where tests can link to it. */
#include "archivist/cli/run.h"

int main(int argc, char **argv)
{
    return cli_run(argc, argv);
}
