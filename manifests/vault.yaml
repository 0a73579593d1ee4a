# yaml-language-server: $schema=../schema.json
#
# An upgradeable vault behind a UUPS proxy. Edit Vault.sol and apply again: the upgrade goes through the timelock.
version: 1
networks: networks.yaml
artifacts: [contracts/upgradeable]
accounts: [deployer]

params:
  limit: 10 ether # for each depositor
  delay: 2 days

contracts:
  timelock:
    timelock: { delay: $params.delay, proposers: [$accounts.deployer], executors: [anyone] }
  vault:
    artifact: Vault
    proxy:
      kind: uups
      init: { call: initialize, args: [$accounts.deployer] } # in the transaction that creates the proxy
    state: { depositLimit: $params.limit }
    owner: $timelock # who alone may upgrade it
