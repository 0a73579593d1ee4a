// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {OwnableUpgradeable} from "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts-upgradeable/proxy/utils/UUPSUpgradeable.sol";

/// @notice Holds ether for its depositors, behind a UUPS proxy that the owner may upgrade.
contract Vault is OwnableUpgradeable, UUPSUpgradeable {
    /// @dev A later version may add fields at the end, and nowhere else.
    /// @custom:storage-location erc7201:example.storage.Vault
    struct VaultStorage {
        uint256 depositLimit;
        mapping(address account => uint256) balances;
    }

    // keccak256(abi.encode(uint256(keccak256("example.storage.Vault")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant STORAGE_SLOT = 0x63a53815bfe44493ce6b602e02e6290b640027f8562f45263d0368a4174da300;

    event DepositLimitSet(uint256 limit);
    event Deposited(address indexed account, uint256 amount);
    event Withdrawn(address indexed account, uint256 amount);

    error OverLimit(uint256 wanted, uint256 limit);
    error InsufficientBalance(uint256 wanted, uint256 balance);
    error WithdrawalFailed(address to);

    /// @dev Only a proxy can be initialised, so nobody can take over the implementation itself.
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    function initialize(address owner_) external initializer {
        __Ownable_init(owner_);
    }

    /// @notice The most wei that one account may hold here. Zero means no limit.
    function depositLimit() external view returns (uint256) {
        return _vault().depositLimit;
    }

    function setDepositLimit(uint256 limit) external onlyOwner {
        _vault().depositLimit = limit;
        emit DepositLimitSet(limit);
    }

    function balanceOf(address account) external view returns (uint256) {
        return _vault().balances[account];
    }

    function deposit() external payable {
        VaultStorage storage vault = _vault();
        uint256 total = vault.balances[msg.sender] + msg.value;
        if (vault.depositLimit != 0 && total > vault.depositLimit) revert OverLimit(total, vault.depositLimit);
        vault.balances[msg.sender] = total;
        emit Deposited(msg.sender, msg.value);
    }

    function withdraw(uint256 amount) external {
        VaultStorage storage vault = _vault();
        uint256 balance = vault.balances[msg.sender];
        if (amount > balance) revert InsufficientBalance(amount, balance);
        // The balance falls before the ether leaves, so a caller that re-enters gains nothing.
        vault.balances[msg.sender] = balance - amount;
        emit Withdrawn(msg.sender, amount);
        (bool sent,) = msg.sender.call{value: amount}("");
        if (!sent) revert WithdrawalFailed(msg.sender);
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}

    function _vault() private pure returns (VaultStorage storage vault) {
        assembly ("memory-safe") {
            vault.slot := STORAGE_SLOT
        }
    }
}
