# yaml-language-server: $schema=../schema.json
#
# A token sale. A timelock ends up with every right over it, and only a 2-of-3 Safe can propose to the timelock.
version: 1
networks: networks.yaml
artifacts: [contracts]
accounts: [deployer, alice, bob, carol]
solc: { evmVersion: shanghai } # runs on older chains too

params:
  rate: 1200 # tokens for one ether
  delay: 2 days

contracts:
  council:
    safe: { owners: [$accounts.alice, $accounts.bob, $accounts.carol], threshold: 2 }
  timelock:
    timelock: { delay: $params.delay, proposers: [$council], executors: [anyone] }
  token:
    artifact: Token
    args: { name: Example, symbol: EXM, cap: 1_000_000 ether, admin: $accounts.deployer }
    roles:
      MINTER_ROLE: [$controller]
      DEFAULT_ADMIN_ROLE: [$timelock]
  controller:
    artifact: Controller
    args: [$token, $accounts.deployer]
    state: { sale: $sale } # read sale(); if it differs, call setSale(address)
    owner: $timelock
  sale:
    artifact: Sale
    args: [$controller, $accounts.deployer]
    state: { rate: $params.rate, cap: 500 ether }
    owner: $timelock

calls:
  openSale:
    call: sale.open
    from: $timelock # so it is queued, and runs when the delay is over

checks:
  - { read: controller.token, equals: $token }
