# yaml-language-server: $schema=../schema.json
#
# Uniswap V3, from the built artifacts in its npm packages, with one pool between two test tokens.
version: 1
networks: networks.yaml
artifacts: ['@uniswap/v3-core', '@uniswap/v3-periphery', contracts]

params:
  fee: 100 # in hundredths of a basis point

contracts:
  # On a network that has wrapped ether already, name it there: `at: { weth: 0x… }`.
  weth:
    artifact: WrappedEther
  dollar:
    artifact: TestToken
    args: { name: Test Dollar, symbol: TUSD, holder: $accounts.deployer, supply: 1_000_000 ether }
  euro:
    artifact: TestToken
    args: { name: Test Euro, symbol: TEUR, holder: $accounts.deployer, supply: 1_000_000 ether }

  factory:
    artifact: UniswapV3Factory
  router:
    artifact: SwapRouter
    args: [$factory, $weth]
  descriptor:
    artifact: NonfungibleTokenPositionDescriptor # links the library NFTDescriptor, which is deployed for it
    args:
      WETH9: $weth
      nativeCurrencyLabelBytes: 0x4554480000000000000000000000000000000000000000000000000000000000 # "ETH"
  positions:
    artifact: NonfungiblePositionManager
    args: [$factory, $weth, $descriptor]

  pool:
    artifact: UniswapV3Pool
    at: $createPool.PoolCreated.pool # the factory creates it, and its event says where

calls:
  feeTier:
    call: factory.enableFeeAmount
    args: { fee: $params.fee, tickSpacing: 1 }
    until: { read: factory.feeAmountTickSpacing, args: [$params.fee], equals: 1 }
  createPool:
    call: factory.createPool
    args: [$dollar, $euro, $params.fee]
    after: [feeTier]
  setPrice:
    call: pool.initialize
    args: { sqrtPriceX96: 79228162514264337593543950336 } # 2^96: one for one

checks:
  - { read: factory.getPool, args: [$dollar, $euro, $params.fee], equals: $pool }
  - { read: router.factory, equals: $factory }
