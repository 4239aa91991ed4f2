/* Prints how many signatures libsecp256k1 verifies in a second on one core. */
#include <secp256k1.h>
#include <stdio.h>
#include <time.h>

int main(void)
{
    enum {
        ROUNDS = 20000
    };
    const unsigned char secret[32] = { 1, 2, 3 };
    const unsigned char message[32] = { 4, 5, 6 };
    secp256k1_context *context = secp256k1_context_create(SECP256K1_CONTEXT_NONE);
    secp256k1_pubkey key;
    secp256k1_ecdsa_signature signature;
    int good = secp256k1_ec_pubkey_create(context, &key, secret) &&
               secp256k1_ecdsa_sign(context, &signature, message, secret, NULL, NULL);
    clock_t start = clock();

    for (int i = 0; good && i < ROUNDS; i++)
        good = secp256k1_ecdsa_verify(context, &signature, message, &key);
    printf("%f\n", ROUNDS * (double)CLOCKS_PER_SEC / (double)(clock() - start));
    secp256k1_context_destroy(context);
    return !good;
}
