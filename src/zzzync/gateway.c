/* A trustless gateway, which returns IPNS records, blocks and CARs. */
#include "service.h"

static bool get_record(struct service *s, const struct peer_id *name, struct slice *record,
                       struct error *err)
{
    return service_call(s, (struct http_request){ .accept = TYPE_RECORD }, err,
                        "/ipns/%s?format=ipns-record", peer_id_name(name).text) &&
           service_take_record(s, record, err);
}

static bool get_block(struct service *s, struct slice cid, struct error *err)
{
    const struct http_request request = { .accept = "application/vnd.ipld.raw",
                                          .limit = IPLD_BLOCK_MAX };

    return service_call(s, request, err, "/ipfs/%s?format=raw", cid_text(cid).text) &&
           service_expect_success(s, err);
}

static bool get_car(struct service *s, const struct zzzync_provider *provider, size_t limit,
                    struct error *err)
{
    const struct http_request request = { .accept = "application/vnd.ipld.car", .limit = limit };

    return service_call(s, request, err, "/ipfs/%s?format=car&dag-scope=all",
                        cid_text(cid_bytes(&provider->replica)).text) &&
           service_expect_success(s, err);
}

const struct service_kind GATEWAY = {
    .namer = &(const struct namer){ .get = get_record },
    .host = &(const struct host){ .get_block = get_block, .get_car = get_car },
};
