# yaml-language-server: $schema=../schema.json
#
# The same addresses on every chain, whatever the deployer's nonce.
version: 1
networks: networks.yaml
artifacts: [contracts]

contracts:
  token:
    artifact: Token
    args: { name: Example, symbol: EXM, cap: 1_000_000 ether, admin: $accounts.deployer }
    salt: example token # CREATE2: the address follows from the salt, the code and the arguments
    roles:
      MINTER_ROLE: [$controller]
  controller:
    artifact: Controller
    args: [$token, $accounts.deployer]
    salt: example controller
    create: create3 # the address follows from the salt and the deployer alone
