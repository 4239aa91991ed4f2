// Three DHT nodes on loopback, each behind a Delegated Routing server. The arguments are private
// keys in hex, for the first nodes. Prints the servers' URLs, then answers a line for each line read:
//   provide NODE CID
//   validate NAME RECORD-IN-HEX
import { createInterface } from 'node:readline'

// Node 20 lacks this, and a dependency needs it as soon as it is imported.
Promise.withResolvers ??= () => {
  const parts = {}
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }))
  return parts
}

const { noise } = await import('@chainsafe/libp2p-noise')
const { yamux } = await import('@chainsafe/libp2p-yamux')
const { createDelegatedRoutingV1HttpApiServer } = await import('@helia/delegated-routing-v1-http-api-server')
const { privateKeyFromProtobuf } = await import('@libp2p/crypto/keys')
const { identify } = await import('@libp2p/identify')
const { kadDHT, passthroughMapper } = await import('@libp2p/kad-dht')
const { ping } = await import('@libp2p/ping')
const { tcp } = await import('@libp2p/tcp')
const { multihashToIPNSRoutingKey } = await import('ipns')
const { ipnsSelector } = await import('ipns/selector')
const { ipnsValidator } = await import('ipns/validator')
const { createLibp2p } = await import('libp2p')
const { CID } = await import('multiformats/cid')

const fromHex = text => new Uint8Array(Buffer.from(text, 'hex'))

const nodes = await Promise.all([2, 3, 4].map(i => createLibp2p({
  privateKey: process.argv[i] && privateKeyFromProtobuf(fromHex(process.argv[i])),
  addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
  connectionGater: { denyDialMultiaddr: address => !address.toString().startsWith('/ip4/127.0.0.1/') },
  transports: [tcp()],
  connectionEncrypters: [noise()],
  streamMuxers: [yamux()],
  services: {
    identify: identify(),
    ping: ping(),
    dht: kadDHT({
      protocol: '/ipfs/lan/kad/1.0.0',
      clientMode: false,
      peerInfoMapper: passthroughMapper,
      validators: { ipns: ipnsValidator },
      selectors: { ipns: ipnsSelector }
    })
  }
})))

for (const [i, node] of nodes.entries()) {
  await node.dial(nodes[(i + 1) % nodes.length].getMultiaddrs())
}
while (nodes.some(node => node.services.dht.routingTable.size < nodes.length - 1)) {
  await new Promise(resolve => setTimeout(resolve, 20))
}

const servers = await Promise.all(nodes.map(node => createDelegatedRoutingV1HttpApiServer(
  { routing: node.contentRouting }, { listen: { host: '127.0.0.1', port: 0 } })))
console.log(servers.map(server => server.listeningOrigin).join(' '))

const commands = {
  provide: (node, cid) => nodes[node].contentRouting.provide(CID.parse(cid)),
  validate: (name, record) => ipnsValidator(multihashToIPNSRoutingKey(CID.parse(name).multihash), fromHex(record))
}
for await (const line of createInterface({ input: process.stdin })) {
  const [command, ...operands] = line.split(' ')
  console.log(await commands[command](...operands).then(() => 'ok', error => error.name))
}
process.exit()
